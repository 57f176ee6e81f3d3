# Write run folders only. `ppgd sync` can mirror them later.
