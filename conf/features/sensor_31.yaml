# 31 features of each three-axis sensor (Hajj Chehade 2012)
_target_: wearlab.stages.features.sensor_31.Sensor31
