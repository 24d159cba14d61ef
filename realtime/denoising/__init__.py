"""The denoised estimate of each difference wave. Method: docs/reference/denoising.md"""
