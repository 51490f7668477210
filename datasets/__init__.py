"""Recordings and the datasets that yield them. This package does not depend on any method."""
