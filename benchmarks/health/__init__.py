"""How often sweeps are flagged and drift is corrected, rightly and wrongly, on channels with a known truth."""
