centre:
  _target_: faulty.Centre
