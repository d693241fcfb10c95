#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# In a guest: mfuctl send and recv, and what the other commands do with a stream.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/../lib.sh"

# has STREAM FIELD VALUE
has() {
	mfuctl stats "$1" | grep -xE "$2 +$3" >/dev/null
}

# ends STATUS PID
ends() {
	local status=0

	wait "$2" || status=$?
	[ $status = "$1" ] || fail "exit status $status, not $1"
}

# sender OPTION...: starts one on the stream s, whose input is descriptor 5, and sets sender to its id
sender() {
	rm -f input
	mkfifo input
	mfuctl send s "$@" <input 2>sender.err &
	sender=$!
	exec 5>input
}

# receiver: starts one on the stream s, which writes to 'got', and sets receiver to its id
receiver() {
	mfuctl recv s >got 2>receiver.err 5>&- &
	receiver=$!
}

test_bytes_pass_unchanged_to_every_receiver() {
	local options other

	load
	{ seq 200 && head -c 2500000 /dev/zero && printf 'no newline'; } >data
	for options in '' --lines '--record 2M' '--record 100000' '--max-bytes 50000 --capacity 1'; do
		receiver
		mfuctl recv s >other &
		other=$!
		# shellcheck disable=SC2086 # these are several words
		mfuctl send s --receivers 2 $options <data
		wait $receiver
		wait $other
		cmp data got
		cmp data other
	done
	receiver
	mfuctl send s </dev/null
	wait $receiver
	prints '' cat got
	refuses 'no such cache' mfuctl stats s
}

# cuts ITEMS TEXT OPTION...: of 'ab\ncd\ne', so many items with that text arrive before the input ends
cuts() {
	sender "${@:3}"
	receiver
	printf 'ab\ncd\ne' >&5
	await has s inserts "$1"
	await holds "$2"
	exec 5>&-
	wait $sender
	wait $receiver
	holds $'ab\ncd\ne'
}

holds() {
	printf %s "$1" | cmp -s - got
}

test_items_are_cut_and_written_at_once() {
	load
	cuts 1 $'ab\ncd\ne'
	cuts 2 $'ab\ncd\n' --lines
	cuts 3 $'ab\ncd\n' --record 2
}

test_the_stream_ends_with_its_last_sender() {
	load
	sender --senders 2
	receiver
	await has s writers 1
	echo one | mfuctl send s
	refuses 'all its senders' mfuctl send s
	echo two >&5
	exec 5>&-
	wait $sender
	wait $receiver
	prints 'one two' xargs <got
}

test_a_signal_makes_the_stream_fail() {
	local signal

	load
	for signal in TERM KILL; do
		sender
		receiver
		echo sent >&5
		await holds $'sent\n'
		kill -$signal $sender
		ends 2 $receiver
		shows 'stream has failed' cat receiver.err
	done
}

test_an_error_of_the_sender_makes_the_stream_fail() {
	load
	receiver
	refuses 'cannot read standard input: Is a directory' mfuctl send s <.
	ends 2 $receiver
	receiver
	refuses 'a line is over 4 bytes' mfuctl send s --lines --max-bytes 4 <<<$'abc\nabcd'
	ends 2 $receiver
	prints abc cat got
	receiver
	refuses 'a line is over 4 bytes' mfuctl send s --lines --max-bytes 4 </dev/zero
	ends 2 $receiver
}

test_a_closed_output_ends_the_receiver_quietly() {
	local how

	load
	for how in default ignore; do
		{ env --$how-signal=PIPE mfuctl recv s 2>errors || echo $? >status; } | head -c 1 >/dev/null &
		refuses 'every receiver has gone' mfuctl send s </dev/zero
		wait
		prints 141 cat status errors
	done
	mfuctl recv s >/dev/full 2>errors &
	mfuctl send s <<<text
	ends 2 $!
	shows 'No space left' cat errors
	mfuctl send s --receivers 0 --lines --capacity 1 <<<$'for\nnobody'
}

test_a_timeout_says_what_was_waited_for() {
	load
	exits 1 'within 10ms: no sender has come' mfuctl recv s --timeout 10ms
	exits 1 'within 10ms: 0 of 2 receivers' mfuctl send s --receivers 2 --wait 10ms
	sender --receivers 2
	await has s writers 1
	exits 1 '1 of 2 receivers' mfuctl recv s --timeout 10ms
	kill $sender
	ends 143 $sender

	sender --receivers 0 --capacity 1 --lines --timeout 10ms
	await has s writers 1
	exits 1 'no item has come' mfuctl recv s --timeout 10ms
	receiver
	await has s readers 1
	stop $receiver
	printf 'a\nb\n' >&5
	ends 1 $sender
	shows 'no room' cat sender.err
	kill -CONT $receiver
	ends 2 $receiver
	prints a cat got
}

stop() {
	kill -STOP "$1"
	await grep -q '^State:.T' "/proc/$1/status"
}

test_a_long_start_says_once_what_it_waits_for() {
	load
	sender --receivers 2
	receiver
	await test -s sender.err -a -s receiver.err
	echo late >&5
	exec 5>&-
	prints late mfuctl recv s
	wait $sender
	wait $receiver
	prints "mfuctl: still waiting for 's' to start: 1 of 2 receivers have come" cat sender.err
	cmp sender.err receiver.err
}

test_a_python_object_is_refused() {
	load
	cc -I"$top/userspace/lib" -o send-object "$top/tests/commands/send_object.c" "$top/userspace/libmfu.a" -pthread
	receiver
	./send-object s
	ends 2 $receiver
	prints bytes cat got
	shows "item 1 of 's' is a Python object" cat receiver.err
}

test_bad_arguments() {
	load
	refuses 'one of --lines and --record' mfuctl send s --lines --record 1
	refuses 'from 1 to 1G' mfuctl send s --record 0
	refuses 'at most 4 bytes' mfuctl send s --record 5 --max-bytes 4
	refuses 'at least one byte' mfuctl send s --max-bytes 0
	refuses 'above zero' mfuctl send s --capacity 0
	refuses 'from 0 to 64' mfuctl send s --receivers 65
	refuses 'mean the same' mfuctl recv s --wait 1 --timeout 1
	refuses 'name' mfuctl recv a/b
	refuses 'a cache, not a stream' mfuctl send default
	refuses 'a cache, not a stream' mfuctl recv default
	refuses 'needs the module' env MFU_BACKEND=process mfuctl recv s
}

test_other_commands_show_a_stream() {
	load
	sender --lines --mode 0640 --group 7 --capacity 5 --max-bytes 1K
	receiver
	await has s readers 1
	stop $receiver
	printf 'a\nb\n' >&5
	await has s owed 2
	shows '^s +stream +2 +5 +20B +1K .* 0640$' mfuctl caches
	prints '[1,7]' jq -c '[.stream, .gid]' < <(mfuctl stats s --json)
	prints '0 64 1 64' xargs < <(mfuctl -c s list | sort)
	mfuctl -c s buckets >drawn
	shows '^a stream, with senders: 1, receivers: 1$' cat drawn
	shows '^maxFreq +64 +2 +1  0 1$' cat drawn
	shows '^receivers 1$' mfuctl -c s top --interval 1ms
	kill -CONT $receiver
	await has s owed 0
	prints $'0\t65' mfuctl -c s victim
	mfuctl destroy s
	ends 2 $receiver
	shows 'was destroyed' cat receiver.err
	exec 5>&-
	ends 2 $sender
}

test_a_stream_is_neither_changed_nor_saved() {
	load
	sender --receivers 0
	await has s stream 1
	refuses "is a stream's" mfuctl -c s put k v
	refuses "is a stream's" mfuctl clear s
	refuses 'it is a stream' mfuctl -c s save file
	exits 0 '^$' mfuctl save --all folder
	prints default.mfu ls folder
	refuses "is a stream's" mfuctl -c s restore folder/default.mfu
	refuses "is a stream's" mfuctl -c s restore --merge folder/default.mfu
	echo 's --persist' >conf
	refuses 'name of a stream' mfuctl apply conf
	prints '' mfuctl apply --persist conf
	# With a mistake in its file, the service falls back on the names that it knew before.
	mkdir state
	echo s >"state/persistent.$(</proc/sys/kernel/random/boot_id)"
	echo 's --mistake' >conf
	MFU_CONF=conf MFU_STATE=state "$top/scripts/install/mfu-service" stop
	prints '' find state -name 's.*'
	exec 5>&-
	wait $sender
}

run_tests "$@"
