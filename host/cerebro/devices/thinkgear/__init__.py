"""NeuroSky TGAM modules: MindFlex, MindWave and its RF dongle."""
