import pytest

from harness.core.errors import InputError


def labelled(labels):
    return "x,y\n" + "".join(f"{at % 2}.5,{label}\n" for at, label in enumerate(labels.split("|")))


@pytest.mark.parametrize(
    ("labels", "options", "classes", "y"),
    [
        ("2|1|2.0", {}, ("1", "2"), [1, 0, 1]),
        ("1|-1|+1", {}, ("-1", "1"), [1, 0, 1]),
        ("10|3|8|3", {}, ("3", "8", "10"), [2, 0, 1, 0]),
        ("Yes|no| YES|Y", {}, ("no", "Y"), [1, 0, 1, 1]),
        ("TRUE|FALSE|true", {}, ("FALSE", "TRUE"), [1, 0, 1]),
        ("yes|no|no", {"positive": False}, ("yes", "no"), [0, 1, 1]),
        ("0|1|1", {"positive": 0}, ("1", "0"), [1, 0, 0]),
        ("0.50|1|1", {"positive": 0.5}, ("1", "0.5"), [1, 0, 0]),
        ("active|inactive|Active", {"positive": "ACTIVE"}, ("inactive", "active"), [1, 0, 1]),
        ("+|-|-", {"positive": "+"}, ("-", "+"), [1, 0, 0]),
        ("mild|None|bad", {"order": ["none", "mild", "bad"]}, ("None", "mild", "bad"), [1, 0, 2]),
        ("1|2|3", {"order": [3, 1, 2]}, ("3", "1", "2"), [1, 2, 0]),
    ],
)
def test_classes_are_in_order(load, labels, options, classes, y):
    dataset = load(labelled(labels), **options)
    assert (dataset.classes, dataset.y.tolist()) == (classes, y)


@pytest.mark.parametrize(
    ("labels", "options", "message"),
    [
        ("1|1.0", {}, "single class, '1'"),
        ("yes|Y", {}, "single class"),
        ("toxic|safe", {}, "dataset.positive"),
        ("N|T", {}, "dataset.positive"),
        ("low|mid|high", {}, "dataset.order"),
        ("0|1|1|maybe", {}, "line 5, column 'y': 'maybe'"),
        ("a|b", {"positive": "c"}, "names 'c', but no row"),
        ("a|b|c", {"positive": "c"}, "needs two classes"),
        ("a|b|c", {"order": ["a", "b"]}, "'c' is not in dataset.order"),
        ("a|b", {"order": ["a", "b", "A"]}, "twice"),
        ("0|1|", {}, "missing values: 'y' in line 4"),
    ],
)
def test_unclear_labels_are_refused(load, labels, options, message):
    with pytest.raises(InputError, match=message):
        load(labelled(labels), **options)


def test_names_may_arrive_typed(load):
    dataset = load("2020,2.50,TRUE,id\n1,5,0,a\n2,4,1,b\n", target=True, features=[2020, 2.5])
    assert dataset.design.features == ("2020", "2.50")


def test_a_class_of_one_row_is_pointed_out(load):
    assert "Class '99' has only line 6" in " ".join(load(labelled("0|1|1|0|99")).warnings)
