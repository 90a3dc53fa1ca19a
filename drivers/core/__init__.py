"""What every driver uses: access to instruments, the clock, faults, and the registry."""
