from django.contrib import admin
from django.contrib.auth.views import LoginView, LogoutView
from django.urls import include, path

from console import entrance
from console.actions import adjustments as adjustment_actions
from console.actions import alarms as alarm_actions
from console.actions import bids as bid_actions
from console.actions import corrective as corrective_actions
from console.actions import day_ahead as day_ahead_actions
from console.actions import downloads
from console.actions import ercot as ercot_actions
from console.actions import forecast as forecast_actions
from console.actions import interchange as interchange_actions
from console.actions import library as library_actions
from console.actions import outages as outage_actions
from console.actions import overrides as override_actions
from console.actions import reserves as reserve_actions
from console.actions import review as review_actions
from console.actions import runs as run_actions
from console.actions import settings as settings_actions
from console.actions import systems as system_actions
from console.actions import training as training_actions
from console.guards.sign_ins import throttled
from console.live import live_page
from console.pages import (
    alarms,
    audit,
    bids,
    commitment,
    compare,
    congestion,
    constraints,
    corrective,
    day_ahead,
    forecast,
    interchange,
    library,
    log,
    look_ahead,
    network_map,
    outages,
    outlook,
    overview,
    postings,
    prices,
    reserves,
    review,
    runs,
    session,
    settings,
    statements,
    systems,
    terms,
    training,
    unit,
    units,
    why,
)

# Each takes the item that it is about as `?id=`.
pages = [
    path("", live_page(overview.overview, "overview"), name="overview"),
    path("units/", live_page(units.units, "units"), name="units"),
    path("unit/", live_page(unit.unit, "units"), name="unit"),
    path("prices/", live_page(prices.prices, "prices"), name="prices"),
    path("bus/", live_page(prices.bus, "prices"), name="bus"),
    path("constraints/", live_page(constraints.constraints, "constraints"), name="constraints"),
    path("constraint/", live_page(constraints.constraint, "constraints"), name="constraint"),
    path("reserves/", live_page(reserves.reserves, "reserves"), name="reserves"),
    path("commitment/", live_page(commitment.commitment, "commitment"), name="commitment"),
    path("interchange/", live_page(interchange.interchange, "interchange"), name="interchange"),
    path("corrective/", live_page(corrective.corrective, "corrective"), name="corrective"),
    path("alarms/", live_page(alarms.alarms, "alarms"), name="alarms"),
    path("outages/", live_page(outages.outages, "outages"), name="outages"),
    path("day-ahead/", live_page(day_ahead.day_ahead, "day-ahead"), name="day-ahead"),
    path("day-ahead/inputs/", live_page(terms.terms, "day-ahead"), name="terms"),
    path("week/", live_page(outlook.outlook, "outlook"), name="outlook"),
    path("week/forecast/", live_page(forecast.forecast, "outlook"), name="forecast"),
    path("bids/", live_page(bids.bids, "bids"), name="bids"),
    path("postings/", live_page(postings.postings, "postings"), name="postings"),
    path("statements/", live_page(statements.statement, "statements"), name="statements"),
    path("statements/resource/", live_page(statements.trace, "statements"), name="trace"),
    path("runs/", live_page(runs.runs, "runs"), name="runs"),
    path("run/", live_page(runs.run, "runs"), name="run"),
    path("open-loop/", live_page(look_ahead.look_ahead, "open-loop"), name="open-loop"),
    path("reports/", live_page(look_ahead.reports, "reports"), name="reports"),
    path("settings/", live_page(settings.settings, "settings"), name="settings"),
    path("map/", live_page(network_map.network_map, "map"), name="map"),
    path("why/", live_page(why.why, "prices"), name="why"),
    path("congestion/", live_page(congestion.congestion, "congestion"), name="congestion"),
    path("review/", live_page(review.review, "review"), name="review"),
    path("compare/", live_page(compare.compare, "runs"), name="compare"),
    path("log/", live_page(log.shift_log, "log"), name="log"),
    path("library/", live_page(library.library, "library"), name="library"),
    path("systems/", live_page(systems.systems, "systems"), name="systems"),
    path("system/", live_page(systems.system, "systems"), name="system"),
    path("training/", live_page(training.training, "training"), name="training"),
    path("session/", live_page(session.session, "session"), name="session"),
    path("debrief/", live_page(session.debrief, "debrief"), name="debrief"),
    path("audit/", live_page(audit.audit, "audit"), name="audit"),
]
actions = [
    path("unit/override/", override_actions.override, name="override"),
    path("unit/clear-override/", override_actions.clear_override, name="clear-override"),
    path("unit/bid/", bid_actions.bid, name="bid"),
    path("bids/upload/", bid_actions.upload, name="upload-bids"),
    path("bids/template/", downloads.bid_template, name="bid-template"),
    path("bids/answer/", bid_actions.answer, name="answer"),
    path("postings/announce/", bid_actions.announce, name="announce"),
    path("postings/file/", downloads.posting, name="posting"),
    path("statements/intervals/", downloads.determinants, name="determinants"),
    path("unit/outage/", outage_actions.unit_outage, name="unit-outage"),
    path("branch/outage/", outage_actions.branch_outage, name="branch-outage"),
    path("outage/change/", outage_actions.change_outage, name="change-outage"),
    path("outage/end/", outage_actions.end_outage, name="end-outage"),
    path("reserve/curve/", reserve_actions.reserve_curve, name="reserve-curve"),
    path("corrective/run/", corrective_actions.take_action, name="take-action"),
    path("corrective/maximum-generation/", corrective_actions.max_gen_pickup, name="max-gen-pickup"),
    path("corrective/end-pickup/", corrective_actions.end_pickup, name="end-pickup"),
    path("corrective/limits/", corrective_actions.upper_limits, name="upper-limits"),
    path("load/warn/", corrective_actions.warn_load, name="warn-load"),
    path("load/call/", corrective_actions.call_load, name="call-load"),
    path("load/release/", corrective_actions.release_load, name="release-load"),
    path("proxy/derate/", interchange_actions.derate, name="derate-proxy"),
    path("transaction/submit/", interchange_actions.submit, name="submit-transaction"),
    path("transaction/withdraw/", interchange_actions.withdraw, name="withdraw-transaction"),
    path("transaction/check-out/", interchange_actions.check_out, name="check-out"),
    path("transaction/cut/", interchange_actions.cut, name="cut-transaction"),
    path("alarm/acknowledge/", alarm_actions.acknowledge, name="acknowledge"),
    path("alarm/acknowledge-all/", alarm_actions.acknowledge_all, name="acknowledge-all"),
    path("alarm/shelve/", alarm_actions.shelve, name="shelve"),
    path("alarm/unshelve/", alarm_actions.unshelve, name="unshelve"),
    path("run/request/", run_actions.request_run, name="request-run"),
    path("run/download/", run_actions.download, name="download"),
    path("run/replay/", run_actions.replay, name="replay"),
    path("run/abort/", run_actions.abort_run, name="abort-run"),
    path("run/report/", ercot_actions.report, name="report"),
    path("unit/plan/", ercot_actions.plan, name="plan"),
    path("load/offset/", adjustment_actions.load_offset, name="load-offset"),
    path("reserve/non-spin/", ercot_actions.non_spin, name="non-spin"),
    path("settings/change/", settings_actions.change_settings, name="change-settings"),
    path("settings/limit/", settings_actions.limit_terms, name="limit-terms"),
    path("limit/adjust/", adjustment_actions.adjust_limit, name="adjust-limit"),
    path("limit/restore/", adjustment_actions.clear_limit, name="clear-limit"),
    path("log/note/", review_actions.log_note, name="log-note"),
    path("review/note/", review_actions.note, name="review-note"),
    path("review/correct/", review_actions.correct, name="correct-prices"),
    path("library/name/", library_actions.name, name="name-case"),
    path("library/upload/", library_actions.upload, name="upload-case"),
    path("library/remove/", library_actions.remove, name="remove-case"),
    path("systems/upload/", system_actions.upload, name="upload-system"),
    path("systems/template/", system_actions.template, name="system-template"),
    path("systems/download/", system_actions.download, name="download-system"),
    path("systems/run/", system_actions.run_live, name="run-system"),
    path("systems/resume/", system_actions.resume, name="resume-market"),
    path("systems/remove/", system_actions.remove, name="remove-system"),
    path("training/fork/", training_actions.fork, name="fork"),
    path("training/drill/", training_actions.start_drill, name="start-drill"),
    path("training/upload/", training_actions.upload_drill, name="upload-drill"),
    path("training/delete/", training_actions.delete, name="delete-session"),
    path("session/inject/", training_actions.inject, name="inject"),
    path("session/call-off/", training_actions.call_off, name="call-off"),
    path("session/end/", training_actions.end, name="end-session"),
    path("day-ahead/steer/", day_ahead_actions.steer, name="steer-day-ahead"),
    path("day-ahead/enter/", day_ahead_actions.enter_term, name="enter-term"),
    path("day-ahead/withdraw/", day_ahead_actions.withdraw_term, name="withdraw-term"),
    path("day-ahead/confirm/", day_ahead_actions.confirm_non_firm, name="confirm-non-firm"),
    path("forecast/train/", forecast_actions.train, name="train-forecast"),
    path("forecast/back-test/", forecast_actions.back_test, name="back-test"),
    path("forecast/stop/", forecast_actions.stop, name="stop-forecast-job"),
    path("forecast/publish/", forecast_actions.publish, name="publish-forecast"),
    path("forecast/supplied/", forecast_actions.return_to_supplied, name="supplied-forecast"),
    path("clock/", run_actions.set_clock, name="clock"),
]
urlpatterns = [
    path("", entrance.home, name="home"),
    path("", include("console.monitoring.urls")),
    path("api/", include("console.api.urls")),
    path("sign-in/", throttled(LoginView.as_view(template_name="sign_in.html")), name="sign-in"),
    path("sign-in/<str:secret>/", entrance.sign_in_by_link, name="sign-in-link"),
    path("sign-out/", LogoutView.as_view(), name="sign-out"),
    path("admin/login/", throttled(admin.site.login)),
    path("admin/", admin.site.urls),
    path("<slug:workspace>/", include(pages + actions)),
]
handler400 = entrance.bad_request
handler403 = entrance.forbidden
handler404 = entrance.not_found
