"""Settings of the REST API."""

import os

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "lineside.api.access.BearerAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["lineside.api.access.IsAuthenticatedCaller"],
    "DEFAULT_THROTTLE_CLASSES": ["lineside.api.access.CallerThrottle"],
    "DEFAULT_THROTTLE_RATES": {"caller": f"{os.environ.get('LINESIDE_API_RATE', '200')}/s"},
    "DEFAULT_PARSER_CLASSES": ["lineside.api.protocol.JsonParser"],
    "DEFAULT_RENDERER_CLASSES": ["lineside.api.protocol.JsonRenderer"],
    "DEFAULT_CONTENT_NEGOTIATION_CLASS": "lineside.api.protocol.AlwaysJson",
    "DEFAULT_SCHEMA_CLASS": "lineside.api.schema.Schema",
    "EXCEPTION_HANDLER": "lineside.api.problems.handle",
}
SPECTACULAR_SETTINGS = {
    "TITLE": "Lineside",
    "DESCRIPTION": "Record, search and judge the events of railway signalling equipment.",
    "VERSION": "1",
    "OAS_VERSION": "3.1.0",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "ENFORCE_NON_BLANK_FIELDS": True,
    "SORT_OPERATIONS": False,
    "POSTPROCESSING_HOOKS": [],
}
