"""A stand-in for BlueZ on a private D-Bus, so that bleak's real backend runs with no adapter."""
