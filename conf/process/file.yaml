# Read the observation instead of simulating it. The keys are the INPUT flags of `ppgd synth`.
path: ???
window: null  # null estimates a rectangle
periodic: false
x: null
y: null
marks: null
where: null
sheet: null
decimal: null
