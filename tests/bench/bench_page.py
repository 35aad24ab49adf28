"""How fast a long run opens, what browsers cost a run, and the fixed delay of `entente run`."""
import statistics
import subprocess
import tempfile
import threading
from urllib.request import urlopen

from harness import BUILD, QUICK, ROOT, heading, table, target, timed

from tests.python.browsing import ENDLESS, Browser, Site

SHORT, LONG = 100, 5000 if QUICK else 100_000


def median_seconds(function, *arguments):
    return statistics.median(timed(function, *arguments)[1] for _ in range(3 if QUICK else 7))


def open_page(browser, url, rounds):
    browser.get("about:blank")
    browser.get(url)
    browser.await_text("#objective-legend", f"round {rounds:,}")


def measure_opening(site, browser, study, rounds):
    run = site.solve(study, "--max-rounds", rounds)["run"]
    report = site.folder / f"{run}.html"
    site.entente("report", run, "-o", report)
    return (median_seconds(open_page, browser, f"{site.url}#{run}", rounds),
            median_seconds(open_page, browser, report.as_uri(), rounds),
            report.stat().st_size / 1e3, timed(site.entente, "export", run)[1])


def opening(site, study):
    heading("Opening a run in Chromium")
    with Browser() as browser:
        figures = {rounds: measure_opening(site, browser, study, rounds)
                   for rounds in (SHORT, LONG)}
    table(["rounds", "page, s", "report, s", "report, kB", "export, s"],
          [[f"{rounds:,}", f"{page:.2f}", f"{report:.2f}", f"{size:.0f}", f"{export:.2f}"]
           for rounds, (page, report, size, export) in figures.items()])
    ratio = figures[LONG][0] / figures[SHORT][0]
    target(ratio <= 2, f"{LONG:,} rounds open in at most twice the time of {SHORT}: {ratio:.2f}")


def read_slowly(url, done):
    with urlopen(url) as response:
        while not done.wait(0.1) and response.read(1000):
            pass


def slow_browsers(site, study):
    heading("A run beside ten browsers that download a long history at 10 kB/s")
    flags = ("--max-rounds", LONG // 10)
    alone = median_seconds(site.solve, study, *flags)
    done = threading.Event()
    readers = [threading.Thread(target=read_slowly,
                                args=(f"{site.url}api/runs/2/history.csv", done))
               for _ in range(10)]
    for reader in readers:
        reader.start()
    beside = median_seconds(site.solve, study, *flags)
    done.set()
    for reader in readers:
        reader.join()
    table(["rounds", "alone, s", "beside them, s"],
          [[f"{LONG // 10:,}", f"{alone:.2f}", f"{beside:.2f}"]])
    target(beside <= 1.25 * alone, f"they slow it by at most a quarter: {beside / alone:.2f}")


def fixed_delay():
    heading("A whole small run")
    study = ROOT / "examples/studies/sellar.json"
    rows = [[" ".join(["entente", *words]).replace(f"{ROOT}/", ""), "%.0f" % (1e3 * median_seconds(
        lambda: subprocess.run([BUILD / "entente", *words], capture_output=True, check=True)))]
        for words in (["--version"], ["run", str(study)])]
    table(["command", "ms"], rows)


def main():
    with tempfile.TemporaryDirectory() as folder, Site(folder) as site:
        study = site.write(ENDLESS)
        site.serve(study)
        opening(site, study)
        slow_browsers(site, study)
    fixed_delay()


if __name__ == "__main__":
    main()
