_target_: faulty.Instant
size: 1
