"""The routes, each with the serializers that describe it."""
