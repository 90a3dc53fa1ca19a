"""One module for each format of sweep file. Each lists the traces that a file holds."""
