# @package _global_
# Sikder 5.4: spasms and their first muscle, on a simulation, since the thesis's recordings are private
defaults:
  - override /method: spasm
  - override /dataset: simulated_emg

citation: "Sikder 2017, Human Fall and Activity Detection, and Muscle Spasm Identification, section 5.4.2, Table 5.1"
published: "event accuracy 79.3% on five hours of real EMG from one person with a spinal cord injury"
