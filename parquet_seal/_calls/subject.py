"""What a call was about, kept so that the inspector can open it in the same way."""

import threading
from collections import OrderedDict
from dataclasses import dataclass, field

from .._engine.protocol import Json
from .._storage.places import Places

_MOST_OUTPUTS = 1000


@dataclass(frozen=True)
class Subject:
    places: Places
    #: The call's own. The kernel's are taken as they are at the time.
    properties: Json = field(repr=False)

    @property
    def name(self) -> str:
        return self.places.names[-1]


#: By the id of the output that shows them.
shown_subjects: OrderedDict[str, Subject] = OrderedDict()


def remember_shown(output_id: str, subject: Subject) -> None:
    shown_subjects[output_id] = subject
    if len(shown_subjects) > _MOST_OUTPUTS:
        shown_subjects.popitem(last=False)


#: Its `report` is that of each thread's latest call, if that made one.
latest = threading.local()
