# No descriptor: for the baselines, and for schedules that bring their own terms.
