"""What each rule calls: a function of a `Job`."""
