crowding:
  _target_: orchard.Crowding
