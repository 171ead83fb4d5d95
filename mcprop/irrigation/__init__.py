"""The measurement methods of irrigation testing."""
