def write_report(study, out):
    (out / "report.html").write_text("")
