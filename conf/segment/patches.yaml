# A square window around each pixel of an image
_target_: wearlab.stages.segment.patches.Patches
window_px: 17
