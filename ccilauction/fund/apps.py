from django.apps import AppConfig


class FundConfig(AppConfig):
    name = "ccilauction.fund"
    verbose_name = "Default fund"
