from django.urls import include, path

from ccilauction.portfolios import (
    book_views,
    hedge_views,
    house_views,
    import_views,
    mifor_views,
    pool_views,
    porting_views,
    shortage_views,
    unit_views,
)

_of_case = [
    path("portfolio/", book_views.portfolio, name="portfolio"),
    path("portfolio/trades/", book_views.trades, name="portfolio-trades"),
    path("portfolio/import/", book_views.import_trades, name="portfolio-import"),
    path("portfolio/value/", book_views.value, name="portfolio-value"),
    path("portfolio/discard/", book_views.discard, name="portfolio-discard"),
    path("portfolio/generate/", book_views.generate, name="portfolio-generate"),
    path("hedges/", hedge_views.hedges, name="hedges"),
    path("hedges/new/", hedge_views.propose, name="hedge-propose"),
    path("hedges/plans/<int:pk>/", hedge_views.decide, name="hedge-decide"),
    path("hedges/<int:pk>/deal/", hedge_views.deal, name="hedge-deal"),
    path("pool-builder/", pool_views.builder, name="pool-builder"),
    path("pool-builder/split/", pool_views.split, name="pool-split"),
    path("pool-builder/move/", pool_views.move, name="pool-move"),
    path("unit-trades/", unit_views.unit_trades, name="unit-trades"),
    path("constituents/", porting_views.constituents, name="constituents"),
    path("constituents/deadline/", porting_views.deadline, name="porting-deadline"),
    path("constituents/<int:pk>/", porting_views.constituent, name="constituent"),
    path("constituents/<int:pk>/margins/", porting_views.margins, name="constituent-margins"),
    path("constituents/<int:pk>/port/", porting_views.port, name="constituent-port"),
    path("constituents/<int:pk>/merge/", porting_views.merge, name="constituent-merge"),
    path("constituents/<int:pk>/give-up/", porting_views.give_up, name="constituent-give-up"),
    path("constituents/<int:pk>/return/", porting_views.return_margin, name="constituent-return"),
    path("mifor/", mifor_views.overview, name="mifor"),
    path("mifor/close-out/", mifor_views.propose, name="mifor-propose"),
    path("mifor/close-out/<int:pk>/", mifor_views.decide, name="mifor-decide"),
    path("mifor/dues/<int:pk>/", mifor_views.settle, name="mifor-settle"),
    path("mifor/covers/<int:pk>/", mifor_views.rule, name="cover-rule"),
    path("mifor/waterfall/", mifor_views.waterfall_propose, name="mifor-waterfall-propose"),
    path("mifor/waterfall/<int:pk>/", mifor_views.waterfall_decide, name="mifor-waterfall-decide"),
    path("mifor/own/", mifor_views.own, name="mifor-own"),
    path("mifor/own/<int:pk>/", mifor_views.report, name="cover-report"),
    path("collateral/", shortage_views.collateral, name="collateral"),
    path("collateral/sell/", shortage_views.collateral_sell, name="collateral-sell"),
]

_files = [
    path("", import_views.import_list, name="imports"),
    path("stored/", import_views.reference_data, name="reference-data"),
    path("import/<slug:kind>/", import_views.import_new, name="import-new"),
    path("templates/<slug:kind>.<slug:extension>", import_views.import_template, name="import-template"),
    path("jobs/<uuid:key>/", import_views.job_page, name="job"),
    path("jobs/<uuid:key>/decide/", import_views.job_decide, name="job-decide"),
]

_shortages = [
    path("", shortage_views.shortage_list, name="shortages"),
    path("new/", shortage_views.record, name="shortage-new"),
    path("<int:pk>/", shortage_views.detail, name="shortage"),
    path("<int:pk>/pay/", shortage_views.pay, name="shortage-pay"),
    path("<int:pk>/withdraw/", shortage_views.withdraw, name="shortage-withdraw"),
    path("<int:pk>/sell/", shortage_views.sell, name="shortage-sell"),
    path("<int:pk>/declare/", shortage_views.declare, name="shortage-declare"),
]

_house_defaults = [
    path("", house_views.default_list, name="house-defaults"),
    path("new/", house_views.record, name="house-default-new"),
    path("own/", house_views.own, name="house-default-own"),
    path("<int:pk>/", house_views.detail, name="house-default"),
    path("<int:pk>/withdraw/", house_views.withdraw, name="house-default-withdraw"),
    path("<int:pk>/trades/", house_views.trades, name="house-default-trades"),
    path("<int:pk>/import/", house_views.import_trades, name="house-default-import"),
    path("<int:pk>/value/", house_views.value, name="house-default-value"),
    path("<int:pk>/discard/", house_views.discard, name="house-default-discard"),
    path("<int:pk>/close-out/", house_views.propose, name="house-default-propose"),
    path("<int:pk>/close-out/<int:close_out_id>/", house_views.decide, name="house-default-decide"),
    path("<int:pk>/dues/<int:due_id>/", house_views.settle, name="house-default-settle"),
]

urlpatterns = [
    path("cases/<int:case_id>/", include(_of_case)),
    path("files/", include(_files)),
    path("shortages/", include(_shortages)),
    path("house-defaults/", include(_house_defaults)),
]
