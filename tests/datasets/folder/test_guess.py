from itertools import product

import pytest

from wearlab.datasets.folder.guess.pattern import guess_pattern

PEOPLE, NAMES = ["S01", "S02", "S10"], ["mara", "tom", "li"]
DOINGS, GESTURES = ["walking", "sitting", "stairs_up"], ["wing", "slope", "zigzag"]


def paths(template, *choices):
    return [template.format(*chosen) for chosen in product(*choices)]


@pytest.mark.parametrize(
    ("names", "pattern"),
    [
        (paths("{}/{}/{}.csv", PEOPLE, DOINGS, [1, 2]), "{subject}/{label}/*.csv"),
        (paths("{}/{}/{}.csv", DOINGS, NAMES, [1, 2]), "{label}/{subject}/*.csv"),
        (paths("{}/{}/take{}.csv", NAMES, GESTURES, [1, 2]), "{subject}/{label}/*.csv"),
        (paths("{}/{}.txt", GESTURES, PEOPLE), "{label}/{subject}.txt"),
        (paths("{}/{}.txt", DOINGS, NAMES), "{label}/{subject}.txt"),
        (paths("{}/{}.csv", GESTURES, [1, 2, 3]), "{label}/*.csv"),
        (paths("raw/{}/{}/{}.csv", ["training", "testing"], GESTURES, [1, 2]), "raw/*/{label}/*.csv"),
        (paths("{}_0{}/{}/1.csv", ["PD", "HC"], [1, 2], DOINGS), "{subject}/{label}/*.csv"),
        (paths("T0{}/{}_{}/1.csv", [1, 2], ["walk", "run"], ["slow", "fast"]), "{subject}/{label}/*.csv"),
        (paths("site{}-0{}/speed_{}/1.csv", [1, 2], [1, 2], [3, 5]), "{subject}/{label}/*.csv"),
        (
            [f"training/{label}.2{n}bp1a{label[0]}4.json" for label in GESTURES for n in range(3)],
            "*/{label}.*.json",
        ),
        (paths("{}_{}.csv", PEOPLE, DOINGS), "{subject}_{label}.csv"),
        (paths("{}_{}_trial{}.csv", PEOPLE, DOINGS, [1, 2]), "{subject}_{label}_trial*.csv"),
        (paths("{}-{}-{}.csv", NAMES, DOINGS, [1, 2]), "{subject}-{label}-*.csv"),
        (paths("{}_{}.csv", NAMES, DOINGS), "{subject}_{label}.csv"),
        (paths("{} {} ({}).csv", DOINGS[:2], PEOPLE, [1, 2]), "{label} {subject} (*).csv"),
        (
            paths("export/{}_{}/user_{}.csv", ["wlk", "sit", "jog"], [1, 14], [1, 22]),
            "export/{label}_*/user_{subject}.csv",
        ),
        (paths("Subject{}/a{}t{}.mat", [1, 12], [1, 2, 11], [1, 2]), "{subject}/{label}t*.mat"),
        (paths("a{}_s{}_t{}_inertial.mat", [1, 27], [1, 8], [1, 2]), "{label}_{subject}_*_inertial.mat"),
        (
            paths("data/a{}/p{}/s{}.txt", ["01", "19"], [1, 2], ["01", "02", "60"]),
            "data/{label}/{subject}/*.txt",
        ),
        (
            paths("{0}/{1}_{0}_R0{2}.txt", ["SA01", "SE06"], ["D01", "F15"], [1, 2]),
            "{subject}/{label}_{subject}_*.txt",
        ),
        (paths("{}/day{}/{}.csv", PEOPLE, [1, 2], DOINGS), "{subject}/{session}/{label}.csv"),
        (paths("{}/2031-05-0{}/{}.csv", PEOPLE, [1, 2], DOINGS), "{subject}/{session}/{label}.csv"),
        (paths("{}_{}/{}.csv", NAMES, [1, 2], DOINGS), "{subject}_{session}/{label}.csv"),
        (paths("{}_{}/{}.csv", PEOPLE, ["pre", "post"], DOINGS), "{subject}_{session}/{label}.csv"),
        (
            paths("sub-{0}/ses-{1}/sub-{0}_ses-{1}_task-{2}_motion.tsv", ["01", "02"], ["a", "b"], GESTURES),
            "sub-{subject}/ses-{session}/sub-{subject}_ses-{session}_task-{label}_motion.tsv",
        ),
        (paths("{}/{}/{}.csv", PEOPLE, DOINGS, ["left_wrist", "ankle"]), "{subject}/{label}/{sensor}.csv"),
        (
            paths(
                "50Hz/{}/U0{}_R0{}_{}.csv",
                ["D01", "F02"],
                [1, 2],
                [1, 2],
                ["accel", "gyro", "vertical_accel"],
            ),
            "50Hz/{label}/{subject}_*_{sensor}.csv",
        ),
        (
            paths(
                "{}/{}-2031-01-0{}_10-00-00/{}.csv",
                NAMES,
                ["walk", "run"],
                [1, 2],
                ["Gravity", "TotalAcceleration", "Location"],
            ),
            "{subject}/{label}-*/{sensor}.csv",
        ),
        (
            paths("{0}/{1}/{2}_{0}.csv", ["acc", "gyro"], PEOPLE, DOINGS[:2]),
            "{sensor}/{subject}/{label}_{sensor}.csv",
        ),
        (
            paths(
                "{}-{}-{}_MetaWear_2031-01-1{}T16.10.08.270_C0FFEE00AB12_{}_1.4.4.csv",
                "AB",
                ["bench", "squat"],
                ["heavy1", "medium2-rpe8"],
                [1, 2],
                ["Accelerometer_12.500Hz", "Gyroscope_25.000Hz"],
            ),
            "{subject}-{label}-*_MetaWear_*_*_{sensor}_*_*.csv",
        ),
        (
            [*paths("{}/{}.csv", PEOPLE[:2], DOINGS), *paths("{}/{}.xlsx", PEOPLE[2:], DOINGS)],
            "{subject}/{label}.*",
        ),
    ],
)
def test_the_pattern_is_found(names, pattern):
    guess = guess_pattern(names)
    assert (guess.pattern, guess.is_exact) == (pattern, True)


def test_what_the_files_give_is_not_sought_in_the_paths():
    names = paths("{}/{}.csv", NAMES, ["morning_walk", "kitchen"])
    assert guess_pattern(names, has_labels=True).pattern == "{subject}/*.csv"
    assert guess_pattern(paths("{}/{}.csv", GESTURES, [1, 2]), has_subjects=True).pattern == "{label}/*.csv"


def test_files_of_the_same_time_differ_in_their_sensor():
    names = paths("{}/walk_{}.csv", PEOPLE, ["00B421E6", "00B4AA07"])
    assert guess_pattern(names, simultaneous=names[:2]).pattern == "{subject}/walk_{sensor}.csv"


@pytest.mark.parametrize(
    "names", [paths("{}/{}{}.csv", PEOPLE, DOINGS[:2], [1, 2]), paths("{}_{}_{}.csv", PEOPLE, DOINGS, [1, 2])]
)
def test_a_guess_that_no_pattern_can_spell_says_so(names):
    assert not guess_pattern(names).is_exact
