"""Opens fits of formats 1, 2 and 4. Their formulas are evaluated once, into the tables of today's posterior.

Only `saved.load` imports this folder. Its constants are part of those formats, and never change.
"""

from .records import EARLY_RECORDS
from .records_1_and_2 import RECORDS_1_AND_2
from .records_4 import RECORDS_4

OLD_RECORDS = (*EARLY_RECORDS, *RECORDS_1_AND_2, *RECORDS_4)
