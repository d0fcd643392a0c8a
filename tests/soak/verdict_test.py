"""A sound daemon never makes the soak's checks fail, so these tests do."""

import unittest

import verdict
from verdict import Failure, Usage


def memory(*mebibytes: float) -> list[Usage]:
    return [Usage(each, threads=20, descriptors=200) for each in mebibytes]


class Verdict(unittest.TestCase):
    def test_a_steady_leak_fails(self) -> None:
        with self.assertRaisesRegex(Failure, "memory grew by 12.0 MiB"):
            verdict.require_level_memory(memory(*range(50, 74, 2)), allowed_mib=8)

    def test_warming_up_and_a_spike_do_not_move_the_medians(self) -> None:
        samples = memory(10, 30, 50, 60, 60, 60, 60, 60, 60, 60, 200, 60)
        self.assertEqual(verdict.quarters(samples), memory(30, 60, 60, 60))

    def test_threads_or_descriptors_left_behind_fail(self) -> None:
        before = Usage(50, threads=20, descriptors=12)
        with self.assertRaisesRegex(Failure, "threads rose from 20 to 23"):
            verdict.require_released(before, before._replace(threads=23))
        with self.assertRaisesRegex(Failure, "descriptors rose from 12 to 15"):
            verdict.require_released(before, before._replace(descriptors=15))

    def test_a_lost_a_stale_and_a_resurrected_record_all_fail(self) -> None:
        found = {2: b"old", 3: b"deleted", 4: b"right"}
        with self.assertRaisesRegex(Failure, r"3 keys differ .*\[1, 2, 3\]"):
            verdict.require_same_records("index", found, {1: b"", 2: b"new", 4: b"right"})


if __name__ == "__main__":
    unittest.main()
