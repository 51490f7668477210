# The three angles of the trunk and the three of the thigh, in degrees
_target_: wearlab.stages.features.body_angles.BodyAngles
trunk_site: null
thigh_site: null
