//! Other programs, run to their end or driven through pipes.

use crate::convert::{Index, option, read_characters, record, required};
use crate::net::deadline;
use crate::net::events::{Progress, wait_until, watch};
use crate::proc::child::{Child, command};
use gebc_runtime::socket::{Socket, failure};
use gebc_runtime::task::Interest;
use gebc_runtime::{Dict, Handle, Result, Str, blocking, lock, natives};
use std::io::{self, ErrorKind};
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, ready};
use std::time::Instant;

const PIPE_SIZE: usize = 64 << 10;

struct Process {
    program: String,
    child: Child,
    input: Mutex<Option<Arc<Socket>>>,
    /// Its output, and its error output.
    outputs: [Socket; 2],
}

/// Appends what a pipe holds, and is ready at its end. One read at a time gives the other pipe its turn.
fn poll_pipe(pipe: &Socket, data: &mut Vec<u8>, scratch: &mut [u8], context: &mut Context) -> Poll<io::Result<()>> {
    match pipe.try_receive(scratch) {
        Ok(0) => return Poll::Ready(Ok(())),
        Ok(count) => data.extend_from_slice(&scratch[..count]),
        Err(error) if error.kind() == ErrorKind::WouldBlock => {
            pipe.watched.exhaust(Interest::Read)?;
            ready!(pipe.watched.poll_ready(context, Interest::Read))?;
        }
        Err(error) => return Poll::Ready(Err(error)),
    }
    context.waker().wake_by_ref();
    Poll::Pending
}

impl Process {
    fn start(options: Dict, action: &str, prepare: impl FnOnce(&mut Command)) -> Result<Process> {
        let program: String = required(options, "command")?;
        let mut command = command(&program, option(options, "args")?, options, false)?;
        prepare(command.stdout(Stdio::piped()).stderr(Stdio::piped()));
        let mut child = blocking(|| command.spawn()).map_err(|error| failure(action, &program, &error))?;
        let input = child.stdin.take().map(|pipe| Arc::new(watch(pipe, program.clone())));
        let output = watch(child.stdout.take().expect("it was piped"), program.clone());
        let errors = watch(child.stderr.take().expect("it was piped"), program.clone());
        Ok(Process { program, child: Child::new(child), input: Mutex::new(input), outputs: [output, errors] })
    }

    /// Collects both outputs, and gives the status.
    fn finish(&self, outputs: &mut [Vec<u8>; 2], deadline: Option<Instant>) -> io::Result<i32> {
        let mut scratch = vec![0; PIPE_SIZE];
        wait_until(|context| {
            let polls = [0, 1].map(|index| poll_pipe(&self.outputs[index], &mut outputs[index], &mut scratch, context));
            match polls {
                [Poll::Ready(Err(error)), _] | [_, Poll::Ready(Err(error))] => Progress::Done(Err(error)),
                [Poll::Ready(_), Poll::Ready(_)] => Progress::Done(Ok(())),
                _ => Progress::Waiting(deadline),
            }
        })??;
        self.child.wait(deadline)
    }
}

natives! { "sys";
    fn run_with_options(options: Dict) -> Result<Dict> {
        let limit = deadline(option(options, "timeoutMs")?.unwrap_or(0));
        let process = Process::start(options, "run", |command| {
            command.stdin(Stdio::null());
            // In a group of its own, its children die with it and release the pipes.
            if limit.is_some() {
                command.process_group(0);
            }
        })?;
        let mut outputs = [Vec::new(), Vec::new()];
        let mut status = process.finish(&mut outputs, limit);
        let timed_out = status.as_ref().is_err_and(|error| error.kind() == ErrorKind::TimedOut);
        if timed_out {
            let _ = crate::signals::send(-(process.child.id() as i32), "KILL");
            status = process.finish(&mut outputs, None);
        }
        record([
            ("code", status.map_err(|error| failure("run", &process.program, &error))?.into()),
            ("stderr", Str::try_new(&String::from_utf8_lossy(&outputs[1]))?.into()),
            ("stdout", Str::try_new(&String::from_utf8_lossy(&outputs[0]))?.into()),
            ("timedOut", timed_out.into()),
        ])
    }

    fn start_with_options(options: Dict) -> Result<Handle<Process>> {
        Process::start(options, "start", |command| _ = command.stdin(Stdio::piped())).map(Handle::new)
    }

    fn process_write(process: Handle<Process>, text: Str) -> Result<usize> {
        let input = lock(&process.input).clone().ok_or_else(|| io::Error::other("its input is closed"));
        let written = input.and_then(|input| input.send(text.as_bytes()));
        written.map(|()| text.as_str().len()).map_err(|error| failure("write to", &process.program, &error))
    }

    fn process_close_stdin(process: Handle<Process>) { lock(&process.input).take(); }

    fn read_pipe(process: Handle<Process>, errors: bool, count: Option<Index>) -> Result<String> {
        let (pipe, mut data) = (&process.outputs[usize::from(errors)], Vec::new());
        pipe.reading(|reader| read_characters(reader, count.map_or(usize::MAX, Index::count), &mut data)).map_err(pipe.failure("read from"))?;
        Ok(String::from_utf8_lossy(&data).into_owned())
    }

    fn process_wait(process: Handle<Process>) -> Result<i32> {
        process.child.wait(None).map_err(|error| failure("wait for", &process.program, &error))
    }

    fn process_pid(process: Handle<Process>) -> u32 { process.child.id() }
    fn process_signal(process: Handle<Process>, name: Str) -> Result<()> { process.child.signal(&name) }
}
