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
crs: null  # such as EPSG:4326; planar takes the coordinates as they are
superimpose: false  # pool images or samples that lie on top of each other into one pattern
by: null  # a column, each value of which is a pattern of its own and gets a run
pool: false  # with `by`: one model of all the patterns, and one run
pattern: null  # with `by`: the one value to run
