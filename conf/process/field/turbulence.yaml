# The positive vorticity of a decaying Navier–Stokes flow.
_target_: ppgd.fields.Turbulence
resolution: 256
side: 3.141592653589793  # the window's longer side, in the flow's units
viscosity: 1.0e-4
duration: 9
amplitude: 10  # of the white noise that the flow starts from
blur: 0.8  # of that noise, in pixels
cfl: 1
