"""The benchmarks: DiD by `callaway_santanna`, and the improved one of `sant_anna_zhao`."""
