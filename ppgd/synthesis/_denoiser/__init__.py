from ppgd.synthesis._denoiser._finish import Denoise
