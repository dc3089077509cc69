"""The one way into a report's contents, for values that the page shows only rounded or drawn."""

from tap.report.contents import Contents
from tap.report.data import ReportData
from tap.results.view import ResultView


def contents(run, base=None, value_of_time=None, **options):
    data = ReportData(ResultView(run), base and ResultView(base), value_of_time)
    return Contents(data, **options)


def tables(run, base=None):
    chapters = contents(run, base).chapters()
    return {table.title: table.rows() for each in chapters for table in each.tables}
