# Read the observation instead of simulating it. The keys are the INPUT flags of `ppgd synth`.
path: ???
window: null  # null estimates a rectangle, and auto the outline of the points
periodic: false
x: null
y: null
marks: null
where: null
sheet: null
decimal: null
z: null
crs: null
by: null  # a column, each value of which is a pattern of its own and gets a run
pool: false  # with `by`: one model of all the patterns, and one run
pattern: null  # with `by`: the one value to run
