"""The derivatives of an equilibrium, by one adjoint system on the span of its routes."""
