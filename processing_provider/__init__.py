"""The Processing provider. Data flows layer → adapter → core → adapter → layer."""
