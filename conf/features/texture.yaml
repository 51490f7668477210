# A pixel's bands and NDVI, and the co-occurrence texture around it
_target_: wearlab.stages.features.texture.Texture
names: [ndvi, nir, red, green, mean, std, entropy] # also energy, contrast, homogeneity
band: nir
levels: 32
offset_px: [1, 0] # right, down
