from django.urls import include, path

from ccilauction.evidence import views

_of_case = [
    path("record/", views.case_record, name="record"),
    path("record/<int:pk>/", views.case_entry, name="record-entry"),
    path("evidence/", views.evidence, name="evidence"),
    path("evidence/download/", views.evidence_download, name="evidence-download"),
    path("receipts/signed/", views.signed_receipts, name="signed-receipts"),
]

urlpatterns = [
    path("cases/<int:case_id>/", include(_of_case)),
    path("record/", views.general_record, name="general-record"),
    path("record/<int:pk>/", views.general_entry, name="general-record-entry"),
    path("evidence-key.txt", views.published_key, name="evidence-key"),
]
