# SPDX-License-Identifier: GPL-2.0 OR MIT
"""The programs of training.sh: one that loads batches, and one that trains."""
import argparse
import hashlib
import os
import signal
import time

import torch
from torch.utils.data import DataLoader, TensorDataset

import mfu

EPOCHS, BATCHES, BATCH = 3, 6, 16
# A batch has a little over 2 MiB, so that the trainers map it.
FEATURES = 33000


def own_loader():
    generator = torch.Generator().manual_seed(1)
    inputs = torch.rand(BATCHES * BATCH, FEATURES, generator=generator)
    labels = torch.randint(2, (BATCHES * BATCH,), generator=generator)
    return DataLoader(TensorDataset(inputs, labels), BATCH, shuffle=True,
                      num_workers=2, generator=generator)


def die():
    os.kill(os.getpid(), signal.SIGKILL)


class Interrupted:
    """A loader that calls a function in the middle of one of its epochs."""

    def __init__(self, loader, epoch, function):
        self.loader, self.epochs_left, self.function = loader, epoch, function

    def __len__(self):
        return len(self.loader)

    def __iter__(self):
        for number, batch in enumerate(self.loader):
            if not self.epochs_left and number == BATCHES // 2:
                self.function()
            yield batch
        self.epochs_left -= 1


def await_the_restart():
    while not os.path.exists("restarted"):
        time.sleep(0.1)


def load(options):
    loader = own_loader()
    if options.die:
        loader = Interrupted(loader, 1, die)
    if options.restart:
        loader = Interrupted(loader, 0, await_the_restart)
    with mfu.Sender("batches", receivers=3) as out:
        for epoch in range(EPOCHS):
            out.send_all(loader)


def train(loader, first_epoch):
    """Print a digest of each epoch's batches, and its last loss."""
    torch.manual_seed(2)
    model = torch.nn.Linear(FEATURES, 2)
    optimizer = torch.optim.SGD(model.parameters(), lr=1e-4)
    for epoch in range(first_epoch, EPOCHS):
        digest = hashlib.md5()
        for inputs, labels in loader:
            digest.update(inputs.numpy())
            digest.update(labels.numpy())
            # A script may change its batch, and no other may see that.
            inputs -= 0.5
            optimizer.zero_grad()
            loss = torch.nn.functional.cross_entropy(model(inputs), labels)
            loss.backward()
            optimizer.step()
        print(epoch, len(loader), digest.hexdigest(), loss.item(), flush=True)


def train_alone(options):
    train(own_loader(), 0)


def train_from_stream(options):
    with mfu.Receiver("batches") as feed:
        loader = feed.loader()
        if options.die:
            next(iter(loader))
            die()
        if options.restart:
            open("restarted", "w").close()
        train(loader, first_epoch=1 if options.restart else 0)


PROGRAMS = {"load": load, "alone": train_alone, "train": train_from_stream}
parser = argparse.ArgumentParser()
parser.add_argument("program", choices=PROGRAMS)
parser.add_argument("--die", action="store_true")
parser.add_argument("--restart", action="store_true")
arguments = parser.parse_args()
torch.set_num_threads(1)
PROGRAMS[arguments.program](arguments)
