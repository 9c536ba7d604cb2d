"""The auction at which insurers buy schemes from pension funds."""
