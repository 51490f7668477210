# Seven postures by fixed thresholds on body angles; it needs no training
_target_: wearlab.stages.classify.posture.PostureTree
lying_deg: 50 # Y1
sitting_deg: 60 # Y2
squatting_deg: 95 # Y2
right_side_deg: 50 # X2
left_side_deg: 130 # X2
face_down_deg: 100 # Z1
names: # your data's label for each posture
  stand: stand
  sit: sit
  squat: squat
  lie_back: lie_back
  lie_front: lie_front
  lie_left: lie_left
  lie_right: lie_right
