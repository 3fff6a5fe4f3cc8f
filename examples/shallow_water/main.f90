! Reads the file `namelist` in the folder where it is started, and makes the run that this asks for.
! The linear runs make the states between two records of their trajectory again, from the first.
program shallow_water
  use dynamics
  use records
  implicit none
  character(4096) :: mode, input, trajectory, output
  integer :: steps, steps_per_record, unit, i, k
  real(dp), allocatable :: times(:), given(:, :, :, :), about(:, :, :, :), run(:, :, :, :)
  real(dp), allocatable :: s(:, :, :, :)
  namelist /storage/ steps_per_record
  namelist /job/ mode, input, trajectory, output, steps

  open (newunit=unit, file="namelist", status="old")
  read (unit, physics)
  read (unit, storage)
  read (unit, job)
  close (unit)
  allocate (s(n, n, 3, steps_per_record))

  select case (mode)
  case ("nonlinear")
    if (mod(steps, steps_per_record) /= 0) error stop "steps must be a multiple of steps_per_record"
    call read_records(input, times, given)
    times = [(times(1) + k*dt, k=0, steps, steps_per_record)]
    allocate (run(n, n, 3, size(times)))
    run(:, :, :, 1) = given(:, :, :, 1)
    do k = 1, size(times) - 1
      call states_from(run(:, :, :, k))
      run(:, :, :, k + 1) = step(s(:, :, :, steps_per_record))
    end do
    call write_records(output, times, run)

  case ("tangent")
    call read_linear_inputs()
    run(:, :, :, 1) = given(:, :, :, 1)
    do k = 1, size(times) - 1
      call states_from(about(:, :, :, k))
      run(:, :, :, k + 1) = run(:, :, :, k)
      do i = 1, steps_per_record
        run(:, :, :, k + 1) = step_tl(s(:, :, :, i), run(:, :, :, k + 1))
      end do
    end do
    call write_records(output, times, run)

  case ("adjoint")
    call read_linear_inputs()
    run(:, :, :, size(times)) = given(:, :, :, 1)
    do k = size(times) - 1, 1, -1
      call states_from(about(:, :, :, k))
      run(:, :, :, k) = run(:, :, :, k + 1)
      do i = steps_per_record, 1, -1
        run(:, :, :, k) = step_ad(s(:, :, :, i), run(:, :, :, k))
      end do
    end do
    call write_records(output, times, run)

  case ("starts")
    call write_starts()

  case default
    error stop "mode must be nonlinear, tangent, adjoint or starts"
  end select

contains

  subroutine states_from(record)  ! into s, up to the next record
    real(dp), intent(in) :: record(n, n, 3)
    integer :: j
    s(:, :, :, 1) = record
    do j = 2, steps_per_record
      s(:, :, :, j) = step(s(:, :, :, j - 1))
    end do
  end subroutine

  subroutine read_linear_inputs()
    call read_records(input, times, given)
    call read_records(trajectory, times, about)
    allocate (run, mold=about)
  end subroutine

  subroutine write_starts()  ! unstable jets with a slight meander, and an eddy to perturb them
    real(dp), parameter :: pi = acos(-1._dp)
    real(dp) :: x(n, n), y(n, n)
    x = spread([(2*pi*i/n, i=0, n - 1)], 2, n)
    y = transpose(x)
    call write_balanced("start.nc", 1000 + 120*cos(2*y + 0.1_dp*sin(x)))
    call write_balanced("increment.nc", 40*exp(-4*((x - 2)**2 + (y - 3.6_dp)**2)))
  end subroutine

  subroutine write_balanced(path, height)  ! with the geostrophic wind
    character(*), intent(in) :: path
    real(dp), intent(in) :: height(n, n)
    call write_records(path, [0._dp], &
                       reshape([-g/f*ddy(height), g/f*ddx(height), height], [n, n, 3, 1]))
  end subroutine

end program
