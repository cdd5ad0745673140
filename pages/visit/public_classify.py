"""Classify for anyone, with the shipped model. It reads nothing of the workspace."""

from pages.parts.classifier import PURPOSE, classify_upload
from pages.parts.site import heading
from pages.server.sign_in import PUBLIC_UPLOAD_MEGABYTES

heading("Classify", PURPOSE)
classify_upload(None, most_megabytes=PUBLIC_UPLOAD_MEGABYTES)
