# @package _global_
defaults:
  - override /descriptor: none
  - override /schedule: instant
