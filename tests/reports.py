"""What a result says, in forms that a test can search."""


def text_of(result):
    return " ".join(str(result).split())


def causes(result):
    return [cause["cause"] for cause in result.to_dict()["causes"]]
