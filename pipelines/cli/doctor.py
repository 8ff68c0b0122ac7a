"""`doctor`."""

import sys
from argparse import Namespace

from pipelines.doctor.assumptions import OF_THE_BOE, Assumption, Outcome, Trials, Why
from pipelines.doctor.boe import BoeTrials
from pipelines.doctor.esios import EsiosTrials
from pipelines.doctor.report import report, verdicts
from pipelines.doctor.sample import Sample
from pipelines.errors import BadInputError, SourceError
from pipelines.progress import Progress
from pipelines.sources.boe import boe_is_wanted
from pipelines.sources.timetable import clock
from warehouse.files import write_atomically


def doctor(arguments: Namespace) -> int:
    if arguments.out and arguments.out.is_dir():
        raise BadInputError(str(arguments.out), "it is a folder; name a file, such as doctor.md")
    trials, downloaded, now = Trials(), Sample(), clock()
    if arguments.offline:
        trials.skip_untried(list(Assumption), Why.OFFLINE)
    else:
        # Both are set up first, so that a bad setting is refused before any request.
        esios, boe = EsiosTrials(trials, now, Progress()), BoeTrials(trials)
        downloaded = esios.run()
        if boe_is_wanted():
            boe.run()
        else:
            trials.skip_untried(OF_THE_BOE, Why.MIRROR)
    print(*verdicts(trials), sep="\n")
    if arguments.out:
        write_atomically(arguments.out, report(trials, downloaded, arguments.home, now.date()).encode())
        print(f"Saved {arguments.out}. It holds no token, party or amount.", file=sys.stderr)
    if trials.private and arguments.verbose:
        print("These can quote the files, so read them before you share them:", file=sys.stderr)
        print(*(f"  {message}" for message in dict.fromkeys(trials.private)), sep="\n", file=sys.stderr)
    elif trials.private:
        print("--verbose gives the causes in full, and names the unknown codes.", file=sys.stderr)
    return SourceError.exit_status if trials.count(Outcome.FAIL) else 0
