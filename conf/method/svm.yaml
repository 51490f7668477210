# @package _global_
# An RBF support vector machine on six statistics of each channel
defaults:
  - override /segment: sliding
  - override /features: six_statistics
  - override /classify: svm

citation: "Varkey 2010, Human Motion Recognition Using a Wireless Wearable System, chapter 3 and section 4.2"
