"""The denoised estimate of each difference wave. Method: docs/stopping/denoising.md"""
