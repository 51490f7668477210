# Seven postures by fixed thresholds on body angles; it needs no training
_target_: wearlab.stages.classify.posture.PostureTree
lying_deg: 50 # on Y1, the trunk's angle from upright
sitting_deg: 60 # on Y2, the thigh's angle from standing
squatting_deg: 95 # on Y2
right_side_deg: 50 # on X2, the thigh's angle from lying on the right side
left_side_deg: 130 # on X2
face_down_deg: 100 # on Z1, the trunk's angle from lying on the back
names: # your data's label for each posture
  stand: stand
  sit: sit
  squat: squat
  lie_back: lie_back
  lie_front: lie_front
  lie_left: lie_left
  lie_right: lie_right
